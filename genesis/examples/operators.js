// An operator module that has nothing to do with physics. Run it with `zeq start --operators <this file>`.
import { defineOperator } from 'zeq-node/operators';

/** @type {(text: string) => number} */
function countWords(text) {
  const segments = new Intl.Segmenter('en', { granularity: 'word' }).segment(text);
  let words = 0;
  for (const segment of segments) if (segment.isWordLike) words++;
  return words;
}

export default [
  defineOperator({
    id: 'WORD_COUNT',
    name: 'Word count',
    domain: 'text',
    equation: 'the words in text, by Unicode word boundaries',
    inputs: { text: { kind: 'text' } },
    result: { name: 'words' },
    example: { text: 'The quick brown fox jumps over the lazy dog.' },
    compute: ({ text }) => countWords(text),
  }),
  // After WORD_COUNT in a sequence, this one takes `words` from it.
  defineOperator({
    id: 'READING_TIME',
    name: 'Reading time',
    domain: 'text',
    equation: '60 · words / words_per_minute',
    inputs: {
      words: { multipleOf: 1, min: 0 },
      words_per_minute: { unit: '1/min', aliases: ['wpm'], above: 0, default: 240 },
    },
    result: { name: 'time', unit: 's' },
    example: { words: 1200 },
    compute: ({ words, words_per_minute }) => (60 * words) / words_per_minute,
  }),
];
