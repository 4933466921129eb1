/** The events of an emergency alert, in words. */
import type { AlertCancelled, AlertRaised, MembersAffiliated } from '../../../machines/alert/facts.js';
import type { ToldStep } from './told.js';

type AlertEvent =
  | AlertRaised
  | AlertCancelled
  | MembersAffiliated
  | { type: 'member.misled'; member: string }
  | { type: 'alert.replaced' | 'successor.cancelled' };

/** `from` and `label` are set for a request that arrives. Undefined for any other event. */
export function alertEventOf({
  input,
}: Pick<ToldStep, 'input'>): { text: string; from?: string; label?: string } | undefined {
  const event = input.event as AlertEvent;
  switch (event.type) {
    case 'pf.alert': {
      const { sender, group } = event.alert;
      return { text: `emergency alert from ${sender} to ${group}`, from: sender, label: 'emergency alert' };
    }
    case 'pf.cancel':
      return { text: `${event.cancellation.by} cancels the alert`, from: event.cancellation.by, label: 'cancellation' };
    case 'members.affiliated':
      return {
        text: `${event.isAfresh ? `${event.members[0]} affiliates` : 'the group has new members'} while the alert stands`,
      };
    case 'alert.replaced':
      return { text: 'a newer alert of the same user takes its place' };
    case 'member.misled':
      return { text: `${event.member} takes a notice of an earlier alert late` };
    case 'successor.cancelled':
      return { text: 'the alert that took its place has been cancelled' };
    default:
      return undefined;
  }
}
