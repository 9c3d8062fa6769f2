export { Recordings } from './read.ts';
export { Reassembler } from './reassemble.ts';
export { Recorder } from './recorder.ts';
