export { Past } from './past/past.ts';
export { Recordings } from './read.ts';
export { Reassembler } from './reassemble.ts';
export { Recorder, type RecorderOptions } from './recorder.ts';
