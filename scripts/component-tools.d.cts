export function missingTool(name: string): string | undefined;
export function toolVariables(names: string[]): Record<string, string>;
export function wasmtimeServe(file: string, port: number): [string, ...string[]];
export function parseComponents(texts: string[]): Buffer[];
export function smallComponent(name: string): string;
