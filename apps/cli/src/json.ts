export { jsonIn, jsonText } from '#base/json';
