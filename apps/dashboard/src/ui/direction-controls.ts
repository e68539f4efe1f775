import { options } from 'preact';

const DIRECTION_CONTROLS = /[\p{Bidi_Control}\u206a-\u206f]/gu;
/** Attributes that are read as text. A field's value is data, and must go back as it came. */
const SHOWN_ATTRIBUTES = ['title', 'aria-label', 'placeholder'];

/** As the CLI shows them. Left as they are, they are invisible and reorder the text around them. */
export function escapeDirectionControls(text: string): string {
  return text.replace(DIRECTION_CONTROLS, (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Some locales put them in dates. */
export function withoutDirectionControls(text: string): string {
  return text.replace(DIRECTION_CONTROLS, '');
}

/** Escapes them in all that Preact renders, so that no view can forget to. */
export function escapeInEveryView(): void {
  options.vnode = (vnode: { type: unknown; props: unknown }): void => {
    if (typeof vnode.props === 'string') vnode.props = escapeDirectionControls(vnode.props);
    if (typeof vnode.type !== 'string') return;
    const props = vnode.props as Record<string, unknown>;
    for (const name of SHOWN_ATTRIBUTES) {
      const text = props[name];
      if (typeof text === 'string') props[name] = escapeDirectionControls(text);
    }
  };
}
