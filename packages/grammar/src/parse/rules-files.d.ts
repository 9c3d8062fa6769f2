// The build and the tests load a .rules file as its text.
declare module '*.rules' {
  const text: string;
  export default text;
}
