import { Module } from '@nestjs/common';
import { ApiKeysController } from './http/api-keys.controller';
import { KeyRegistry } from './key-registry';
import { KeyUses } from './key-uses';
import { KeyVerifier } from './key-verifier';

/** Every process accepts keys, since a worker serves metrics. */
@Module({ providers: [KeyRegistry, KeyUses, KeyVerifier], exports: [KeyRegistry, KeyUses, KeyVerifier] })
export class ApiKeysModule {}

@Module({ imports: [ApiKeysModule], controllers: [ApiKeysController] })
export class ApiKeysApiModule {}
