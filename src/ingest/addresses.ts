import { BlockList, isIP } from 'node:net';
import { SettingError } from '../config/config.js';

const familyOf = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 6 ? 'ipv6' : 'ipv4');

/** A test of whether an address lies in one of these CIDR ranges. */
export function addressMatcher(
  ranges: readonly string[],
  settingPath: string[],
): (address: string | undefined) => boolean {
  const list = new BlockList();
  ranges.forEach((range, index) => {
    const [, address = '', bits] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(range) ?? [];
    const allBits = isIP(address) === 6 ? 128 : 32;
    if (!isIP(address) || Number(bits ?? 0) > allBits) {
      throw new SettingError([...settingPath, index], 'is not an IP address or a CIDR range, such as 192.0.2.0/24');
    }
    list.addSubnet(address, Number(bits ?? allBits), familyOf(address));
  });
  return (address) => address !== undefined && list.check(address, familyOf(address));
}
