export * from './data-folder';
