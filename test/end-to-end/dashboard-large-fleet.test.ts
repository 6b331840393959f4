import { testAbsentHosts } from './dashboard/absent-hosts.ts';
import { testAccessibility } from './dashboard/accessibility.ts';
import { sharedBrowser } from './dashboard/browser.ts';
import { testForms } from './dashboard/forms.ts';
import { sharedLargeFleet } from './dashboard/large-fleet.ts';
import { testLists } from './dashboard/lists.ts';
import { testRanges } from './dashboard/ranges.ts';

const fleet = sharedLargeFleet();
const browser = sharedBrowser();
const visit = (path: string, options = {}) => browser.visit(fleet.cortex.site, path, options);

for (const tests of [testLists, testRanges, testForms, testAccessibility, testAbsentHosts]) tests(visit, fleet);
