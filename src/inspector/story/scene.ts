import type { Story } from '../../history/story/story.js';
import type { Stretch } from './steps.js';

/** All that the parts of a message's view draw from. */
export interface Scene {
  story: Story;
  stretch: Stretch;
  /** Of the worst-first list of recipients, how many come before `story.recipients`. */
  skip: number;
  /** It follows the latest step, rather than staying at a chosen one. */
  isLatest: boolean;
  /** The server's clock while the story is live; otherwise the time of the step, or of the export. */
  now(): number;
}

export interface Part {
  element: HTMLElement;
  draw(scene: Scene): void;
}
