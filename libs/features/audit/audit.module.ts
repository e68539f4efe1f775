import { Module } from '@nestjs/common';
import { AuditController } from './http/audit.controller';
import { ListChangesHandler } from './list-changes';

@Module({ controllers: [AuditController], providers: [ListChangesHandler] })
export class AuditModule {}
