export * from './catalogue';
export * from './service';
export * from './import-marker';
