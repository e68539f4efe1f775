export const RECIPES: Record<string, { folder: string; line: string; output: string }>;
export function guestFile(name: string): Promise<string>;
export function missingToolchain(name: string): string | undefined;
