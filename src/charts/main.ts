/** `npm run charts`. It needs development packages, so this folder is not built into dist/. */
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { FOLDER, generateFolder } from './folder.js';

const files = await generateFolder();
mkdirSync(FOLDER, { recursive: true });
for (const name of readdirSync(FOLDER)) if (!files.has(name)) rmSync(new URL(name, FOLDER));
for (const [name, text] of files) writeFileSync(new URL(name, FOLDER), text);
console.log(`Wrote ${files.size} files to visualizations/.`);
