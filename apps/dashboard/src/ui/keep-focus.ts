/**
 * A control may go or be disabled while it has the focus, as a rollback's button does once the page has reloaded.
 * The focus then moves to the heading of its card or dialog, or to the page, instead of being lost.
 */
export function keepFocus(): void {
  let candidates: (HTMLElement | null | undefined)[] = [];
  const isUsable = (element?: HTMLElement | null): boolean =>
    !!element?.isConnected && !element.matches(':disabled');
  addEventListener('focusin', ({ target }) => {
    if (target instanceof HTMLElement)
      candidates = [target, target.closest('section, dialog')?.querySelector('h2')];
  });
  new MutationObserver(() => {
    if (candidates.length === 0 || isUsable(candidates[0])) return;
    (candidates.find(isUsable) ?? document.querySelector('main'))?.focus({ preventScroll: true });
  }).observe(document.body, { subtree: true, childList: true, attributeFilter: ['disabled'] });
}
