import { type Context, createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Overview } from '../../model/api/types.ts';

/** The overview with no filter, which the shell fetches once for every page. */
export const FleetContext: Context<Overview | undefined> = createContext<Overview | undefined>(undefined);

export function useFleet(): Overview | undefined {
  return useContext(FleetContext);
}
