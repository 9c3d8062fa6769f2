/** Thrown by an importer for a part of another monitor's file that our language cannot say. The message says why. */
export class Untranslatable extends Error {}
