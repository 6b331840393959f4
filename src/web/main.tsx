import { render } from 'preact';
import { ignoreDoubleClicks } from './controls/button.tsx';
import { App } from './shell/app.tsx';
import { startLive } from './state/live.ts';
import { startNavigation } from './state/location.ts';

startNavigation();
startLive();
ignoreDoubleClicks();
render(<App />, document.body.appendChild(document.createElement('div')));
