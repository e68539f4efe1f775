import { type Metadata, status } from '@grpc/grpc-js';
import { failure } from './writes';

export interface User {
  password: string;
  /** In `$admins`, and so allowed to read `$all`. */
  isAdmin?: boolean;
  /** Kept from writing by an access control list. */
  isReadOnly?: boolean;
}

export type Users = Record<string, User>;

export type Right = 'connect' | 'read' | 'read $all' | 'write';

/** Why the call is refused, if it is. A server with no `users` is in insecure mode. */
export function refusalOf(users: Users | undefined, metadata: Metadata, right: Right) {
  if (!users) return undefined;
  const denied = failure(status.PERMISSION_DENIED, 'Access Denied', { exception: 'access-denied' });
  const [header] = metadata.get('authorization');
  if (!header) return right === 'connect' ? undefined : denied;
  const [name = '', ...password] = Buffer.from(String(header).replace('Basic ', ''), 'base64')
    .toString()
    .split(':');
  const user = users[name];
  if (user?.password !== password.join(':')) return failure(status.UNAUTHENTICATED, 'Unauthenticated');
  if (right === 'read $all' && !user.isAdmin) return denied;
  return right === 'write' && user.isReadOnly ? denied : undefined;
}
