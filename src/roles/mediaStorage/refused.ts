/** An upload or download that is turned down, with its HTTP status and a text for the user. */
export class Refused extends Error {
  override readonly name = 'Refused';

  constructor(
    readonly status: number,
    text: string,
  ) {
    super(text);
  }
}
