import type { VNode } from 'preact';
import { setQuery, useAddress } from '../state/router';

interface ChoiceProps {
  label: string;
  parameter: string;
  /** The empty option shows as "all". */
  options: readonly string[];
  value?: string;
}

/** A row of buttons that sets one parameter of the address. */
export function Choice({ label, parameter, options, value = '' }: ChoiceProps): VNode {
  return (
    <div class="choice" role="group" aria-label={label}>
      {options.map((option) => (
        <button
          key={option}
          type="button"
          aria-pressed={option === value}
          onClick={() => setQuery({ [parameter]: option, page: undefined })}
        >
          {option ? option.charAt(0).toUpperCase() + option.slice(1) : 'All'}
        </button>
      ))}
    </div>
  );
}

export function Search({ label, parameter }: { label: string; parameter: string }): VNode {
  return (
    <input
      type="search"
      aria-label={label}
      placeholder={label}
      value={useAddress().query[parameter] ?? ''}
      onInput={(event) => setQuery({ [parameter]: event.currentTarget.value, page: undefined })}
    />
  );
}
