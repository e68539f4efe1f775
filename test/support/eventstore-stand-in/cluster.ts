import { randomUUID } from 'node:crypto';
import { ClusterInfo, EndPoint, MemberInfo } from '@eventstore/db-client/generated/gossip_pb';
import { UUID } from '@eventstore/db-client/generated/shared_pb';
import { status } from '@grpc/grpc-js';
import { failure } from './writes';

export interface Member {
  host: string;
  port: number;
}

export function gossipOf(self: Member, leader = self) {
  const { LEADER, FOLLOWER } = MemberInfo.VNodeState;
  const members = [...new Set([self, leader])].map((member) =>
    new MemberInfo()
      .setInstanceId(new UUID().setString(randomUUID()))
      .setIsAlive(true)
      .setState(member === leader ? LEADER : FOLLOWER)
      .setHttpEndPoint(new EndPoint().setAddress(member.host).setPort(member.port)),
  );
  return new ClusterInfo().setMembersList(members);
}

export function redirectionTo({ host, port }: Member) {
  return failure(status.NOT_FOUND, 'Leader info available', {
    exception: 'not-leader',
    'leader-endpoint-host': host,
    'leader-endpoint-port': String(port),
  });
}
