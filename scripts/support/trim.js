/** Ink loads this only to debug React, and it needs a package that is not installed. */
export const withoutReactDevtools = {
  name: 'without-react-devtools',
  setup(build) {
    build.onLoad({ filter: /[\\/]ink[\\/]build[\\/]devtools\.js$/ }, () => ({ contents: '' }));
  },
};
