// The wallet file: an account's keys, its node, and the last checkpoint that it saw there.
import { existsSync } from 'node:fs';
import { z } from 'zod';
import { Refusal } from '../chain/refusal.js';
import { firstIssue, plainWording } from '../genesis/issues.js';
import { decodeText, parseJson } from '../genesis/json-file.js';
import { readUserFile, writeDurably } from '../node/data-dir.js';
import { ZeqClient } from '../rpc/client/index.js';
import { DEFAULT_URL } from './options.js';

/** Long enough for a hiccup, and short enough for a person who has not started the node. */
export const RETRY_MS = 3000;

export interface WalletOptions {
  wallet: string;
  url?: string;
  key?: string;
  json?: boolean;
}

const walletSchema = z.strictObject({
  url: z.string(),
  chain_id: z.string(),
  zid: z.string(),
  api_key: z.string(),
  owner_key: z
    .string()
    .regex(/^[0-9a-f]{64}$/i, 'must be 64 hex digits')
    .optional(),
  checkpoint: z.string().optional(),
});

export type Wallet = z.infer<typeof walletSchema>;

export function saveWallet(path: string, wallet: Wallet): void {
  writeDurably(path, `${JSON.stringify(wallet, null, 2)}\n`);
}

function readWallet(path: string): Wallet {
  return readUserFile(path, (bytes) => {
    const parsed = walletSchema.safeParse(parseJson(decodeText(bytes)), { error: plainWording });
    if (!parsed.success) throw new Refusal('bad_input', firstIssue(parsed.error).message);
    return parsed.data;
  });
}

export function clientOf(
  { wallet: path, url, key }: WalletOptions,
  needs: 'account' | 'anyone' = 'account',
): ZeqClient {
  if (key || (needs === 'anyone' && !existsSync(path)))
    return new ZeqClient({ url: url ?? DEFAULT_URL, apiKey: key, retryMs: RETRY_MS });
  if (!existsSync(path))
    throw new Error(`there is no wallet at ${path}; run \`zeq signup\`, or give --wallet or --key`);
  let wallet = readWallet(path);
  return new ZeqClient({
    url: url ?? wallet.url,
    apiKey: wallet.api_key,
    ownerKey: wallet.owner_key,
    chainId: wallet.chain_id,
    retryMs: RETRY_MS,
    memory: {
      load: () => wallet.checkpoint,
      save(checkpoint) {
        wallet = { ...wallet, checkpoint };
        saveWallet(path, wallet);
      },
    },
  });
}
