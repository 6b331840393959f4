# The files are ready, and Node is shipped as it was published: nothing is stripped, compressed or rewritten.
%global __os_install_post %{nil}
%global __arch_install_post %{nil}
%global debug_package %{nil}
%global _build_id_links none
%global _binary_filedigest_algorithm 8
# The same commit gives the same bytes.
%global _buildhost probe-agent.invalid
%global use_source_date_epoch_as_buildtime 1
%global clamp_mtime_to_source_date_epoch 1

Name: probe-agent
Version: @VERSION@
Release: 1
Summary: Monitoring daemon that runs probes and scripts on schedule
License: MIT
# The package's Node and native modules are its own, and must not be offered to other packages.
AutoReqProv: no
Requires: libc.so.6(GLIBC_2.28)(64bit), libgcc_s.so.1()(64bit), libstdc++.so.6()(64bit), systemd
Requires(post): coreutils, diffutils, findutils, systemd
Requires(posttrans): coreutils, findutils, systemd
Requires(preun): coreutils, systemd
Requires(postun): coreutils, findutils, systemd
Suggests: git, iputils, lshw, openssh-clients

%description
probe-agent measures a host with built-in probes and dropped-in scripts. It
bounds and retries each run, checkpoints each day's successes, keeps a history
and logs to the journal and to files.

The package brings its own Node.js, and does not put it on the PATH.

%install
mkdir -p "%{buildroot}"
cp -al "%{_topdir}/tree/." "%{buildroot}"

@SCRIPTS@
%files
%defattr(-,root,root,-)
@FILES@
