// Installs the packages if any is missing, and builds nothing.
import { installIfNeeded } from './install.mjs';

installIfNeeded();
