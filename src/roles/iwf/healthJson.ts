/** As the admin API gives it. It imports nothing, so that the inspector's page can use it. */
export interface GatewayHealth {
  name: string;
  kind?: string;
  state: 'up' | 'linkDown' | 'silent' | 'neverHeard';
  heardAt?: number;
  /** In the gateway's own words. */
  detail?: string;
  /** Events on its feed. */
  waiting: number;
  /** Messages that the gateway has taken and not finished with, by its own account. */
  transfers?: number;
}
