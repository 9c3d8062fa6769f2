export type Mode = 'live' | 'dry' | 'replay';
