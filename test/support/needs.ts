/**
 * `describe` for a suite that needs something from the machine. `missing` says what is absent, if anything:
 * the suite is then skipped with a warning, or fails under CI, where everything must be installed.
 */
export function describeUnless(missing: string | undefined, name: string, suite: () => void): void {
  if (!missing) return describe(name, suite);
  if (process.env.CI) {
    return describe(name, () => {
      it('has what it needs', () => {
        throw new Error(`Under CI no suite may be skipped: ${missing}`);
      });
    });
  }
  process.stderr.write(`\n*** SKIPPED "${name}": ${missing} ***\n`);
  describe.skip(name, suite);
}
