export * from './generation';
export * from './generations';
export * from './projection';
export * from './read-model';
export * from './rebuild';
