import { render } from 'preact';
import { App } from './shell/app.tsx';
import { startLive } from './state/live.ts';
import { startNavigation } from './state/location.ts';

startNavigation();
startLive();
render(<App />, document.body.appendChild(document.createElement('div')));
