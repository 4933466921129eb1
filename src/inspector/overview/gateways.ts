import type { GatewayHealth } from '../../roles/iwf/healthJson.js';
import { api } from '../api.js';
import { number } from '../format.js';
import { chip, foreign, moment, table } from '../widgets.js';
import type { Section } from './section.js';

const STATES: Record<GatewayHealth['state'], [look: string, text: string]> = {
  up: ['done', 'up'],
  linkDown: ['failed', 'link down'],
  silent: ['failed', 'silent'],
  neverHeard: ['waiting', 'never heard'],
};

export const gateways: Section = {
  title: 'Gateways',
  isWide: true,
  async draw({ signal }) {
    const found = await api<{ gateways: GatewayHealth[] }>('gateways', {}, { signal });
    const rows = found.gateways.map(({ name, state, detail, heardAt, waiting, transfers }) => [
      name,
      chip(...STATES[state]),
      foreign(detail),
      heardAt !== undefined && moment(heardAt),
      number(waiting),
      transfers !== undefined && number(transfers),
    ]);
    const headings = ['Gateway', 'State', 'It says', 'Last heard (UTC)', 'On its feed', 'In the gateway'];
    return rows.length > 0 && table('Gateways', headings, rows);
  },
};
