// A module of its own, so that importing it lazily brings in this one function and not the whole package.
export { loadSharedConfigFiles } from '@smithy/core/config';
