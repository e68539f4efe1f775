import { DEFAULT_ENVIRONMENT, splitQualified } from '#base/environments';

const MAX_FUNCTIONS = 500;

/**
 * The labels of a function's or a store's series, from its qualified name. Those in `default` have no `environment`,
 * and the others keep their qualified name, so that a query for `function="checkout"` never picks up another's.
 */
export function labelsOf(label: 'function' | 'store', qualifiedName: string): Record<string, string> {
  const [environment] = splitQualified(qualifiedName);
  return { [label]: qualifiedName, ...(environment !== DEFAULT_ENVIRONMENT && { environment }) };
}

/**
 * Functions past a number share one label, so that deploys cannot make the series grow without end. The other
 * environments have that many between them, and so take none from `default`.
 */
export class LabelLimit {
  private readonly inDefault = new Set<string>();
  private readonly elsewhere = new Set<string>();

  labelFor(qualifiedName: string): string {
    const isDefault = !qualifiedName.includes('/');
    const labelled = isDefault ? this.inDefault : this.elsewhere;
    if (labelled.size < MAX_FUNCTIONS) labelled.add(qualifiedName);
    if (labelled.has(qualifiedName)) return qualifiedName;
    return isDefault ? '(other)' : '(other)/(other)';
  }
}
