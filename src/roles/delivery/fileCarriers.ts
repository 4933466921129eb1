/** The two requests that go to the media storage function. Both may be carried twice. */
import { SetAside } from '../../engine/jobs.js';
import type { MediaStorage } from '../mediaStorage/mediaStorage.js';
import type { Carriers } from './carrier.js';

export function fileCarriers(media: MediaStorage): Carriers<'releaseFile' | 'deleteFile'> {
  return {
    releaseFile: {
      async carry({ to, key, request }) {
        try {
          await media.release(to, { source: key, until: request.until });
          return { status: 200 };
        } catch (error) {
          // A damaged record stays as it is, with its file, however often it is asked.
          if (error instanceof SetAside) return { status: 410 };
          throw error;
        }
      },
    },
    deleteFile: {
      async carry({ key }) {
        await media.remove(key);
        return { status: 200 };
      },
    },
  };
}
