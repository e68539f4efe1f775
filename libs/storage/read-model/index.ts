export * from './checkpoint';
export * from './generation';
export * from './generations';
export type { ProjectedTable } from './projected-table';
export * from './projection';
export * from './read-model';
export * from './rebuild';
