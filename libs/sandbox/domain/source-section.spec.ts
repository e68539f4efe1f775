import fc from 'fast-check';
import { withSection } from '../../../test/support/source';
import { findSourceSection, SOURCE_SECTION } from './source-section';

/** A header and an empty type section. */
const MODULE = Buffer.from([0, 0x61, 0x73, 0x6d, 1, 0, 0, 0, 1, 1, 0]);

it('finds what the engine finds, among other sections', () => {
  const name = fc.constantFrom(SOURCE_SECTION, `${SOURCE_SECTION}s`, 'annal', '');
  const sections = fc.array(fc.tuple(fc.uint8Array({ maxLength: 300, size: 'max' }), name));
  fc.assert(
    fc.property(sections, (added) => {
      let binary = MODULE;
      for (const [content, name] of added) binary = withSection(binary, Buffer.from(content), name);
      const [first] = WebAssembly.Module.customSections(new WebAssembly.Module(binary), SOURCE_SECTION);
      expect(findSourceSection(binary)).toEqual(first && Buffer.from(first));
    }),
  );
});

it('finds nothing in a binary that ends inside the section', () => {
  const whole = withSection(MODULE.subarray(0, 8), 'x'.repeat(200));
  expect(findSourceSection(whole)).toHaveLength(200);
  for (let length = 0; length < whole.length; length++)
    expect(findSourceSection(whole.subarray(0, length))).toBeUndefined();
});

it('looks at the first 1,000 sections only', () => {
  let binary = withSection(MODULE, '{}');
  for (let count = 1; count < 1000; count++) binary = withSection(binary, '', 'other');
  expect(findSourceSection(binary)).toHaveLength(2);
  expect(findSourceSection(withSection(binary, '', 'other'))).toBeUndefined();
});
