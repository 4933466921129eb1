import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from '@jest/globals';
import { createActor, createMachine, type AnyStateMachine, type AnyStateNode } from 'xstate';
import { machines } from '../../machines/index.js';
import { FOLDER, generateFolder } from '../../src/charts/folder.js';
import { outlineOf } from '../../src/charts/outline.js';
import { toSvg } from '../../src/charts/svg.js';

const read = (name: string) => readFileSync(new URL(name, FOLDER), 'utf8');
const nodesOf = (node: AnyStateNode): AnyStateNode[] => [node, ...Object.values(node.states).flatMap(nodesOf)];
const transitionsOf = (node: AnyStateNode) => [...(node.always ?? []), ...[...node.transitions.values()].flat()];
const named = (actions: readonly unknown[]) => actions.filter((action) => typeof action !== 'function');

/** Read from XState's own nodes, not through the generator. */
const graphOf = (machine: AnyStateMachine) =>
  nodesOf(machine.root).map((node) => ({
    id: node.id,
    type: node.type,
    initial: node.initial.target.map(({ id }) => id),
    entry: named(node.entry),
    exit: named(node.exit),
    transitions: transitionsOf(node).map(({ eventType, guard, target, actions, reenter, description }) => ({
      ...{ eventType, guard, actions, reenter, description },
      target: target?.map(({ id }) => id),
    })),
  }));

describe('visualizations/', () => {
  it('is what the machines generate', async () => {
    const wanted = await generateFolder();
    const present = readdirSync(FOLDER);
    const stale = [...new Set([...wanted.keys(), ...present])].filter(
      (name) => !present.includes(name) || read(name) !== wanted.get(name),
    );
    if (stale.length > 0) throw new Error(`visualizations/ is stale (${stale.join(', ')}): run "npm run charts"`);
    expect(present).toHaveLength(2 * Object.keys(machines).length + 1);
  });

  describe.each(Object.entries<AnyStateMachine>(machines))('%s', (name, real) => {
    it("has a self-contained source that runs, with the real machine's graph", async () => {
      const { machine } = await import(fileURLToPath(new URL(`${name}.js`, FOLDER)));
      expect(read(`${name}.js`).match(/^import .*/gm)).toEqual(["import { createMachine } from 'xstate';"]);
      expect(graphOf(machine)).toEqual(graphOf(real));
      const actor = createActor(machine).start();
      expect(actor.getSnapshot().status).toBe('active');
      actor.stop();
    });

    it('has a chart with every state, guard, action and timer', () => {
      const svg = read(`${name}.svg`);
      for (const node of nodesOf(real.root).slice(1)) {
        expect(svg).toContain(`id="${node.id}"`);
        for (const { delay } of node.after) expect(svg).toContain(`after ${delay}`);
        for (const { guard, actions } of transitionsOf(node)) {
          if (typeof guard === 'string') expect(svg).toContain(`[${guard}]`);
          for (const action of actions) if (typeof action === 'string') expect(svg).toContain(action);
        }
      }
    });
  });
});

describe('the chart generator', () => {
  it('keeps markup in a description as text', async () => {
    const machine = createMachine({ id: 'm', initial: 'a', states: { a: { description: '<b> & "c"' } } });
    expect(await toSvg(outlineOf(machine))).toContain('&lt;b&gt; &amp; &quot;c&quot;');
  });

  it('refuses a guard that has no name', () => {
    const machine = createMachine({ initial: 'a', states: { a: { on: { go: { guard: () => true } } } } });
    expect(() => outlineOf(machine)).toThrow('give it a name');
  });
});
