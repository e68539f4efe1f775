// npm runs this after an install in a clone, before `npm pack`, and when it installs from a git URL.
import { isInstalled } from './install.mjs';
import { say } from './run.mjs';

const { ANNAL_INSTALLING, npm_config_omit: omit = '', npm_config_global: global } = process.env;

if (ANNAL_INSTALLING) {
  // scripts/build.mjs began this install, and builds when it ends.
} else if (omit.includes('dev') && global !== 'true' && !isInstalled()) {
  say('Not building Annal: --omit=dev leaves out its build tools.');
} else {
  // The npm and npx of the build would inherit `--global` or `--dry-run`, and so not work on this folder.
  Object.assign(process.env, {
    npm_config_global: 'false',
    npm_config_location: 'project',
    npm_config_dry_run: 'false',
  });
  await import('./build.mjs');
}
