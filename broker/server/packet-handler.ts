/** What a client's packets mean, whichever version of MQTT carried them. */
import type { Message } from './message.js';
import type { Outlet, SubscriptionRequest } from './router.js';

/** The reason codes of MQTT 5 (section 2.4) that this broker gives. */
export const REASON = {
  success: 0x00,
  noSubscriptionExisted: 0x11,
  malformedPacket: 0x81,
  protocolError: 0x82,
  badUsernameOrPassword: 0x86,
  notAuthorized: 0x87,
  serverShuttingDown: 0x8b,
  badAuthenticationMethod: 0x8c,
  keepAliveTimeout: 0x8d,
  sessionTakenOver: 0x8e,
  topicFilterInvalid: 0x8f,
  topicNameInvalid: 0x90,
  packetIdentifierNotFound: 0x92,
  receiveMaximumExceeded: 0x93,
  topicAliasInvalid: 0x94,
  packetTooLarge: 0x95,
  quotaExceeded: 0x97,
  payloadFormatInvalid: 0x99,
  sharedSubscriptionsNotSupported: 0x9e,
} as const;

export type Reason = (typeof REASON)[keyof typeof REASON];

export interface LoginRequest {
  clientId: string;
  username: string | undefined;
  password: Buffer | undefined;
  will: Message | undefined;
}

export interface PacketHandler {
  logIn(request: LoginRequest, outlet: Outlet): Reason;
  /** The login has been answered. */
  ready(keepAliveSeconds: number): void;
  /** At QoS 2, a message under the same `id` is a duplicate until that id is released. */
  publish(message: Message, id?: number): Reason;
  release(id: number): Reason;
  subscribe(request: SubscriptionRequest): Reason;
  /** The subscriptions have been answered. */
  subscribed(): void;
  unsubscribe(filter: string): Reason;
  cancelWill(): void;
  /** A packet could not be taken, which ends the connection. */
  failed(error: unknown): void;
}
