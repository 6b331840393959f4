import { testViews } from './dashboard/views.ts';

testViews();
