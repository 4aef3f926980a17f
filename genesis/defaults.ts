/** ZEQ's figures. A genesis that leaves one out gets it from here, so they are fixed for good. */
export const ZEQ = {
  symbol: 'ZEQ',
  machine: 'zeq',
  welcome_credits: '1287',
  daily_credits: '777',
  cost: { base: '1', per_operator: '1', cross_domain_multiplier: '1.5', proof_fee: '2', cap: '20' },
  value_step: '1',
  user_share_percent: '80',
  precision_gate: '0.001',
  usd_per_credit: '0.01',
  tiers: [
    { name: 'starter', usd: '29', credits: '38610' },
    { name: 'builder', usd: '79', credits: '75000' },
    { name: 'advanced', usd: '199', credits: '225000' },
    { name: 'architect', usd: '499', credits: '750000' },
  ],
  foundation_pot: '0',
};
