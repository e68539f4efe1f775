import { Module } from '@nestjs/common';
import { FunctionsModule } from '#features/functions';
import { EnvironmentsController } from './http/environments.controller';

@Module({ imports: [FunctionsModule], controllers: [EnvironmentsController] })
export class EnvironmentsApiModule {}
