export * from './duration';
export * from './settings';
export { unknownSettings } from './warnings';
export { changesSecretSetting } from './changes-secrets';
