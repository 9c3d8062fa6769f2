export { Difference } from './difference.ts';
export { ExplanationFinder, MAX_EXPLAINED, type Question } from './explain.ts';
export { formatExplanation } from './format-explanation.ts';
export { type Preview, previewsOf } from './preview.ts';
export { runScenario } from './run-scenario.ts';
export { SENSITIVE_FILES, starterRules } from './starter.ts';
export { type RuleSummary, Summary } from './summary.ts';
export { type TestOutcome, testReports } from './test-reports.ts';
