import type { EndPoint } from '@eventstore/db-client';
import { GossipService } from '@eventstore/db-client/generated/gossip_grpc_pb';
import { type ClusterInfo, MemberInfo } from '@eventstore/db-client/generated/gossip_pb';
import { Empty } from '@eventstore/db-client/generated/shared_pb';
import { frame, openChannel } from './channel';
import { ChannelPool } from './channel-pool';
import type { ServerSettings } from './connection-string';
import { withTimeLimit } from './time-limit';

async function leaderKnownTo(seed: ChannelPool): Promise<EndPoint> {
  const { path, responseDeserialize } = GossipService.read;
  const cluster = await new Promise<ClusterInfo>((resolve, reject) => {
    seed.start((client) =>
      client.makeUnaryRequest(path, frame, responseDeserialize, new Empty(), (error, reply) =>
        reply ? resolve(reply) : reject(error ?? new Error('The server gave no list of members')),
      ),
    );
  });
  const leader = cluster
    .getMembersList()
    .find((member) => member.getIsAlive() && member.getState() === MemberInfo.VNodeState.LEADER)
    ?.getHttpEndPoint();
  if (!leader) throw new Error('The cluster has no leader');
  return { address: leader.getAddress(), port: leader.getPort() };
}

/** Asks all the hosts at once, so that one that is frozen delays nothing. Throws an AggregateError if all fail. */
export async function discoverLeader(settings: ServerSettings): Promise<EndPoint> {
  const seeds = settings.hosts.map((host) => new ChannelPool(() => openChannel(host, settings)));
  try {
    return await withTimeLimit(Promise.any(seeds.map(leaderKnownTo)));
  } finally {
    for (const seed of seeds) seed.close();
  }
}
