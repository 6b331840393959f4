import { testControls } from './dashboard/controls.ts';

testControls();
