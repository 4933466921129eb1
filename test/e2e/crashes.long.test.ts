import { join } from 'node:path';
import { expect, it } from '@jest/globals';
import { serve, writeConfig } from '../support/process.js';
import { checkReplay } from '../support/replayCheck.js';
import { cleanUp, settingsFor, tempFolder, writeGroups } from '../support/site.js';
import { Traffic } from '../support/traffic.js';
import { pause, waitFor } from '../support/waitFor.js';

const KILLS = Number(process.env.MCDATA_KILLS ?? 5);

it(
  `loses and reorders no accepted message in ${KILLS} kill -9 at random moments under load`,
  async () => {
    const traffic = await Traffic.start();
    const folder = tempFolder();
    writeGroups(folder, traffic.groups);
    let server = await serve(writeConfig(folder, settingsFor(traffic.settings)));
    cleanUp(() => server.kill());
    const config = writeConfig(
      folder,
      settingsFor({ ...traffic.settings, sip: { listen: [`udp:127.0.0.1:${server.hop.port}`] } }),
    );
    traffic.flow(server.hop, { senders: 16 });

    for (let kill = 0; kill < KILLS; kill++) {
      // Most lives end in full flow. Every fifth ends while it is still taking up what the last one left.
      const accepted = traffic.accepted.length;
      if (kill % 5 !== 4) await waitFor('traffic to flow again', () => traffic.accepted.length > accepted + 16, 60_000);
      await pause(Math.random() * (kill % 5 === 4 ? 30 : 400));
      await server.kill();
      server = await serve(config);
    }

    expect(await traffic.finish()).toEqual([]);
    // Replaying a long run takes more time than a clean-up hook is given.
    await server.kill();
    await checkReplay(join(folder, 'data'));
    process.stderr.write(`${KILLS} kills: ${traffic.tally}, none lost, doubled or out of order.\n`);
  },
  120_000 + KILLS * 10_000,
);
