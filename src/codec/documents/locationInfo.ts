// The application/vnd.3gpp.mcdata-location-info+xml body (TS 24.282 annex D.4), as an emergency alert carries it.
import { codePosition, decodePosition, type Position } from '../binary/location.js';
import { CodecError } from '../error.js';
import { childrenOf, findAll, readXml, textIn } from '../xml/xml.js';
import { writeDocument } from '../xml/xmlWriter.js';

/** Undefined if it holds none that can be read: an alert is never lost over its location. */
export function readLocationInfo(bytes: Uint8Array, charset?: string): Position | undefined {
  try {
    const [point] = findAll(readXml(bytes, charset), 'Report', 'CurrentLocation', 'CurrentCoordinate');
    const [latitude, longitude] = ['latitude', 'longitude'].map((name) => {
      const [element] = point ? childrenOf(point, name) : [];
      const text = element ? textIn(childrenOf(element, 'threebytes')[0] ?? element) : '';
      return /^\d+$/.test(text) && Number(text) < 2 ** 24 ? Number(text) : undefined;
    });
    return latitude === undefined || longitude === undefined ? undefined : decodePosition({ latitude, longitude });
  } catch (error) {
    if (error instanceof CodecError) return undefined;
    throw error;
  }
}

/** Throws a CodecError for a place that is not on the globe. */
export function writeLocationInfo(position: Position): Uint8Array {
  const coded = codePosition(position);
  const coordinates = (['longitude', 'latitude'] as const).map(
    (name) => `<${name} type="Normal"><threebytes>${coded[name]}</threebytes></${name}>`,
  );
  return writeDocument(
    '<location-info xmlns="urn:3gpp:ns:mcdataLocationInfo:1.0"><Report ReportType="Emergency"><CurrentLocation>' +
      `<CurrentCoordinate>${coordinates.join('')}</CurrentCoordinate></CurrentLocation></Report></location-info>`,
  );
}
