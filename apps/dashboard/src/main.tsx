import { render } from 'preact';
import { App } from './shell/app';
import { followAddress } from './state/router';
import { resumeSession, takeTokenFromAddress } from './state/session';
import { applyTheme } from './state/theme';
import { escapeInEveryView } from './ui/direction-controls';
import { keepFocus } from './ui/keep-focus';

takeTokenFromAddress();
addEventListener('hashchange', () => {
  if (takeTokenFromAddress()) void resumeSession();
  followAddress();
});
followAddress();
applyTheme();
escapeInEveryView();
keepFocus();
void resumeSession();
render(<App />, document.getElementById('app') ?? document.body);
