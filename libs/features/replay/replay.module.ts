import { Global, Module } from '@nestjs/common';
import { CandidateVerifier, FunctionsModule } from '#features/functions';
import { InvocationLogModule } from '#features/invocation-log';
import { InvocationsModule } from '#features/invocations';
import { CandidateReplays } from './candidate-replays';
import { ReplayController } from './http/replay.controller';
import { RecordingStore } from './recording/recording-store';
import { RecordingWriter } from './recording/recording-writer';
import { ReplayCandidateHandler, ReplayVersionHandler } from './replay-commands';
import { Replayer } from './replayer';

/** For every process that runs functions. */
@Module({
  imports: [InvocationsModule, InvocationLogModule],
  providers: [RecordingStore, RecordingWriter],
  exports: [RecordingStore, RecordingWriter],
})
export class RecordingModule {}

/** Global, so that deploys find their verifier without importing what imports them. */
@Global()
@Module({
  imports: [RecordingModule, FunctionsModule, InvocationsModule],
  controllers: [ReplayController],
  providers: [
    Replayer,
    CandidateReplays,
    { provide: CandidateVerifier, useExisting: CandidateReplays },
    ReplayVersionHandler,
    ReplayCandidateHandler,
  ],
  exports: [CandidateVerifier],
})
export class ReplayApiModule {}
